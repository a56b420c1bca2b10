"""The HTML report. The package cannot be named `report`, since that is the public function."""
