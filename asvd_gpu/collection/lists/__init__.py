"""Reads lists of files: CSV, workbooks, JSON Lines, playlists and cue sheets, with their ids and segments."""
