"""Figures, tables and sentences for the book."""

from wlc.report import evidence, figures, findings, tables
from wlc.report.chapter import Chapter
from wlc.report.page import interval, note, say

__all__ = ["Chapter", "evidence", "figures", "findings", "interval", "note", "say", "tables"]
