"""Turns results into documents, tables and charts."""
