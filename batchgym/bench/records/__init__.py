"""What is planned and what was run, and the folder that keeps both."""
