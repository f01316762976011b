"""The parts that the pages are made of. Only these modules and the server use Streamlit."""
