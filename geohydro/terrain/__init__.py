"""From a grid of heights to the river table: routing, catchments, profiles and head."""
