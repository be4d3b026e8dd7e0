"""The tables of a supply model: links, demand, depots and places."""
