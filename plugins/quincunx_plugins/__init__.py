"""The plugins that come with Quincunx: one subpackage, and one entry point, for each."""
