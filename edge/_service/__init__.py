"""The daemon: a thin shell of clocks, threads and sockets around the decoder and the safety state."""
