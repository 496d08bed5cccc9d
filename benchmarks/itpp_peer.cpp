// IT++'s sphere decoder on a batch of real systems. Only its own call is timed.
#include <chrono>
#include <itpp/comm/modulator_nd.h>

// `channels` is count x rows x size, and `found` gets count x size symbols of mean energy 1.
extern "C" double decode(int count, int rows, int size, int levels, const double *received,
                         const double *channels, double radius, double growth, double *found) {
    itpp::ND_UPAM modem(size, levels);
    itpp::QLLRvec bits;
    std::chrono::duration<double> spent{0};
    for (long k = 0; k < count; k++) {
        itpp::vec y(received + k * rows, rows);
        itpp::mat H(channels + k * rows * size, rows, size, true);
        auto started = std::chrono::steady_clock::now();
        int status = modem.sphere_decoding(y, H, radius, 1e6, growth, bits);
        spent += std::chrono::steady_clock::now() - started;
        if (status) return -1;
        itpp::bvec hard(bits.size());
        for (int i = 0; i < bits.size(); i++) hard[i] = bits[i] < 0;
        itpp::vec symbols = modem.modulate_bits(hard);
        for (int i = 0; i < size; i++) found[k * size + i] = symbols[i];
    }
    return spent.count();
}
