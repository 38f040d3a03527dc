"""The tests of one VaR forecast on its own."""
