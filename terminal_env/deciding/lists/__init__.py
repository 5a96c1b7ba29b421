"""What policies for work lists build on: the present, its forecast and the routes' features."""
