"""Every result for one link, collected once and then printed, saved or plotted."""
