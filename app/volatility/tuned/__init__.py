"""The compiled path: exact derivatives and warm-started Newton steps over many windows."""
