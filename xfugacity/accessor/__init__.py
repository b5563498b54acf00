"""The `.fugacity` accessor of Datasets and DataTrees. It keeps no state, and delegates all work. Private."""
