"""What ctest runs: the main job on a pinned scenario, with only the distribution's packages."""

from gnuradio import blocks, gr, gr_unittest, icpm


class qa_chain(gr_unittest.TestCase):
    def test_a_receiver_recovers_its_message(self):
        scenario, top = icpm.load_scenario("sudhakaran-2.1"), gr.top_block()
        source = icpm.message_source(scenario, count=1001)
        transmitter = icpm.transmitter(scenario, "alamouti")
        channel = icpm.channel(50, "rayleigh", stbc="alamouti")
        receiver = icpm.receiver(scenario, "R5", "alamouti")
        sent, decoded = blocks.vector_sink_b(), blocks.vector_sink_b()
        for port in range(5):
            top.connect((source, port), (transmitter, port))
        for port in range(2):
            top.connect((transmitter, port), (channel, port))
            top.connect((channel, port), (receiver, port))
        top.connect((source, 3), (receiver, 2))
        top.connect((source, 4), sent)
        top.connect(receiver, decoded)
        top.run()
        self.assertEqual(len(decoded.data()), 1001)
        self.assertEqual(decoded.data(), sent.data())


if __name__ == "__main__":
    gr_unittest.main()
