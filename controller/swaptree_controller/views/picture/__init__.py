"""The network as SVG: place the switches, bend the links, place the labels, write it out."""
