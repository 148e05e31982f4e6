"""The stratified hot-water tank."""
