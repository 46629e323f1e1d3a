"""The model's physics, apart from any grid or scheme. Units: x in m, p in hPa, ω in hPa/s."""
