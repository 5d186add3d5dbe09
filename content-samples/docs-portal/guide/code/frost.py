import json
import sys


# <rule>
def frost_is_likely(reading):
    # The ground can be three degrees colder than the air at the sensor.
    return reading["temperature"] < 4 and reading["dew_point"] < 0
# </rule>


reading = json.load(sys.stdin)
if frost_is_likely(reading):
    print(f"Frost is likely at {reading['station']}")
