"""The RF parts as the device sees them: pins, tables, and the compiler that fills the tables."""
