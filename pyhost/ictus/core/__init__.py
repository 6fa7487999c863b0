"""The C core: its filters, its configuration as integers, and the cffi binding."""
