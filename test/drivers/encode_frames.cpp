// Encodes frames with the firmware's own encoder. Each line of input is:
// counter time_us present, then 23 bytes in hex for each present channel.
#include <stdio.h>

#include "frame.h"

int main() {
  unsigned counter, time_us, present;
  while (scanf("%u %u %u", &counter, &time_us, &present) == 3) {
    hub::Sweep sweep = {0, 0, uint16_t(counter), time_us, uint16_t(present), 87, 62, {}};
    for (int channel = 0; channel < hub::kChannels; ++channel) {
      uint8_t* bytes = reinterpret_cast<uint8_t*>(&sweep.readings[channel]);
      for (size_t i = 0; (present >> channel & 1) && i < sizeof(hub::Reading); ++i) {
        if (scanf("%2hhx", bytes + i) != 1) return 1;
      }
    }
    uint8_t frame[hub::kMaxFrameBytes];
    fwrite(frame, 1, hub::encode(sweep, frame), stdout);
  }
}
