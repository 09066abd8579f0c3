# One wallbox behind the main fuse of a house. Check it with: ampgate check config/home.yaml
name: Home
timezone: Europe/Berlin

circuits:
  - id: house
    limit_a: 35        # the main fuse, per phase
    other_load_a: 16   # the most the house itself draws; with no meter, always kept free

chargers:
  - id: wallbox        # set the wallbox to connect to ws://<this computer>:9000/wallbox
    circuit: house
    max_a: 16
    # password: ${WALLBOX_PASSWORD}
