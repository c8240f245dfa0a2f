"""Figures, tables and sentences for the book."""

from wlc.report import figures, findings, tables
from wlc.report.chapter import Chapter
from wlc.report.page import interval, note, say

__all__ = ["Chapter", "figures", "findings", "interval", "note", "say", "tables"]
