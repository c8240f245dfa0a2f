"""The book's own code: its banners, shared sentences and tables, and the running and building of its notebooks."""

from wlc_book import evidence, figures, findings, tables
from wlc_book.chapter import Chapter
from wlc_book.page import interval, note, say

__all__ = ["Chapter", "evidence", "figures", "findings", "interval", "note", "say", "tables"]
