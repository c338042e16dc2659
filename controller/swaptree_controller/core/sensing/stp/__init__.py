"""Live beside bridges that run STP or RSTP. docs/dev/borders.md explains how."""
