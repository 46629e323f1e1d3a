"""What a run stores: each variable and each scalar, declared once with its unit and meaning."""
