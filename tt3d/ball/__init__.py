"""The ball in the picture: motion gives candidates, a network scores them, flight links them."""
