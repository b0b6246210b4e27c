"""Policy files and their networks, which play without torch."""
