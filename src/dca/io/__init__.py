"""Reading networks and scenarios from tables, workbooks, frames and graph files."""
