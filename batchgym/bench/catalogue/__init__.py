"""What there is to run: suites, their frozen instances, and the floors of their scores."""
