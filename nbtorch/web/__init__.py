"""The local web page. It only parses, calls the library and shows the result."""
