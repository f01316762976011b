"""Makes assets/ball.onnx; its card has the commands."""
