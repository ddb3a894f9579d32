"""The report page: its data, and the HTML, CSS and JavaScript that draw it."""
