"""Tables as people save them: text or xlsx, cells and headings."""
