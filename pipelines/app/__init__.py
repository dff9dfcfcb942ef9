"""`strengthdb app`: pages in the browser, on the functions that the commands use."""
