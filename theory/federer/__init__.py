"""The self-organising networks of Federer and Zylberberg 2018."""
