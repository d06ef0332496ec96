"""Tables as people save them. A `Sheet` has cells, and its `Block`s have headed `Column`s."""
