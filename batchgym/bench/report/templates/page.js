const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function showSection() {
  const sections = all("section");
  const shown = sections.find((section) => `#${section.id}` === location.hash) ?? sections[0];
  for (const section of sections) section.classList.toggle("shown", section === shown);
  for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${shown.id}` ? "page" : null;
  for (const folded of all("nav details:has([aria-current])")) folded.open = true;
  for (const cell of all(".instances .tone:not([style])", shown)) cell.style.setProperty("--v", cell.dataset.key ** 3);
  scrollTo(0, 0);
}

const plain = (cell) => cell.textContent.trim().replace(/^-$/, "Infinity").replace(/[,<>]/g, "");

function sortBy(heading) {
  const table = heading.closest("table");
  const direction = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of all("thead th", table)) other.ariaSort = null;
  heading.ariaSort = direction > 0 ? "ascending" : "descending";
  const compare = (a, b) => {
    if (a.tagName === "TH") return a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    const [x, y] = [a, b].map((cell) => parseFloat(cell.dataset.key ?? plain(cell)));
    return Number.isNaN(x) || Number.isNaN(y) ? a.textContent.localeCompare(b.textContent) : (x > y) - (x < y);
  };
  const column = heading.cellIndex;
  for (const body of table.tBodies) {
    body.append(...all("tr:not(.label)", body).sort((a, b) => direction * compare(a.cells[column], b.cells[column])));
  }
}

for (const heading of all(".sortable thead th")) {
  heading.tabIndex = 0;
  heading.onclick = () => sortBy(heading);
  heading.onkeydown = (event) => event.key === "Enter" && sortBy(heading);
}

for (const name of all(".legend .name")) {
  const lines = all(".line, .point", name.closest("figure"));
  name.onmouseenter = () => lines.forEach((line) => line.classList.toggle("faded", line.dataset.name !== name.textContent));
  name.onmouseleave = () => lines.forEach((line) => line.classList.remove("faded"));
}

const dialog = document.querySelector("dialog");
dialog.onclick = () => dialog.close();
for (const link of all(".gallery a")) {
  link.onclick = (event) => {
    event.preventDefault();
    Object.assign(dialog.firstChild, { src: link.href, alt: link.firstChild.alt });
    dialog.showModal();
  };
}

addEventListener("hashchange", showSection);
showSection();
