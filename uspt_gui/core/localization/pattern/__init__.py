"""The pattern of the background, such as cells and edges, as learnt from many frames."""
