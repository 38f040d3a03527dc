"""Reading a request strictly: its parameters, its JSON or its file."""
