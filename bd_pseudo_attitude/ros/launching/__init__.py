"""What the launch files are made of. Only they import this package, as it needs the launch system.

`arguments` declares and checks what the user types, before anything starts; `actions` makes the nodes;
`recording` works out what a replay needs.
"""
