"""The mean position of a blurred or defocused molecule during the exposure, and its covariance."""
