"""Tell titles, header, data and footnotes apart."""
