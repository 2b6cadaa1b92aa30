"""The body network of Dong and Biswas (2012), on Bluetooth adverts."""
