"""The Bluetooth link. Only a node whose settings ask for it has these files."""
