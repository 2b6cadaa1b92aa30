"""Steps, cadence, kilocalories and harvested energy."""
