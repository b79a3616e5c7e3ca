"""From the delay line to published units, by a trigger or by the sorter."""
