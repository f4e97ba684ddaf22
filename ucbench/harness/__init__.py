"""Episodes, the worker that runs them and the referee that scores them."""
