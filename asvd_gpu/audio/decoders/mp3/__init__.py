"""The low band of an MP3, mixed to mono and resampled, without decoding the rest.

The modules follow a Layer III decoder as ISO/IEC 11172-3 describes it:

    frames          where the frames lie                                   2.4.1.3, 2.4.2.3
    side_info       what each granule holds, and where                     2.4.1.7, 2.4.2.7
    scale_factors   the gain of each band                                  2.4.3.4.5, 2.4.3.4.7
    huffman         the lowest lines of each granule                       2.4.3.4.6
    overruns        whether the other lines fit their granule              2.4.2.7
    stereo          requantising, and the channels' mean                   2.4.3.4.7, 2.4.3.4.9
    hybrid          lines to subband samples                               2.4.3.4.8, 2.4.3.4.10
    synthesis       subband samples straight to the wanted rate            2.4.3.2.2

`treble` gives the power above the low band, and `polarity` looks for channels that cancel.
`stream` finds the audio's length and delay, `stretch` picks the frames, `subbands` runs the steps up to the hybrid
filter, and `low_band` the rest. From the scale factors to the hybrid filter, no granule needs another's result. The
kernels check no bounds: `side_info` refuses whatever could lead a later step outside its arrays. kernels/mp3/ has the
same steps for the GPU; change both together.
"""
