"""A hub of up to 16 MPU-9250s. docs/sensors.md defines its wire format."""
