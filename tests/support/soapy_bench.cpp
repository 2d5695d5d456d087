// A SoapySDR driver with no hardware: "driver=bench,path=FILE" transmits into FILE and receives
// from it, as interleaved cf32. Settings are appended to FILE.log.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

using namespace SoapySDR;
using Sample = std::complex<float>;
using Names = std::vector<std::string>;

class Bench : public Device {
    std::string path;
    std::fstream air;
    size_t width = 1;
    double rate = 0, frequency = 0;

    template <typename... Words> void log(Words... words) {
        std::ofstream file(path + ".log", std::ios::app);
        file.precision(12);
        ((file << words << ' '), ...) << '\n';
    }

public:
    explicit Bench(const Kwargs& args) : path(args.at("path")) {}
    size_t getNumChannels(int) const override { return 2; }

    RangeList getSampleRateRange(int, size_t) const override { return {Range(1e5, 1e7)}; }
    void setSampleRate(int, size_t c, double hz) override { log("rate", c, rate = hz); }
    double getSampleRate(int, size_t) const override { return rate; }

    // Like a real tuner, it settles for the nearest frequency that it has.
    void setFrequency(int, size_t c, double hz, const Kwargs& args) override {
        log("frequency", c, frequency = std::min(hz, 6e9), KwargsToString(args));
    }
    double getFrequency(int, size_t) const override { return frequency; }
    ArgInfoList getFrequencyArgsInfo(int, size_t) const override {
        ArgInfo offset;
        offset.key = "OFFSET";
        return {offset};
    }

    Range getGainRange(int, size_t) const override { return Range(-5, 60); }
    void setGain(int, size_t c, double db) override { log("gain", c, db); }
    Names listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t c, const std::string& name) override { log("antenna", c, name); }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& name) override { log("clock", name); }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs&) override {
        width = channels.size();
        air.open(path, std::ios::binary | (direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override { air.close(); }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long, long) override {
        for (size_t i = 0; i < count; i++)
            for (size_t c = 0; c < width; c++)
                air.write(static_cast<const char*>(buffers[c]) + i * sizeof(Sample), sizeof(Sample));
        return count;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override {
        size_t i = 0;
        for (; i < count && air; i += bool(air))
            for (size_t c = 0; c < width; c++)
                air.read(static_cast<char*>(buffers[c]) + i * sizeof(Sample), sizeof(Sample));
        if (i) return i;
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
        return SOAPY_SDR_TIMEOUT;
    }
};

static KwargsList find(const Kwargs& args) { return args.count("path") ? KwargsList{args} : KwargsList{}; }
static Device* make(const Kwargs& args) {
    if (!args.count("path")) throw std::runtime_error("no bench device found");
    return new Bench(args);
}
static Registry registration("bench", &find, &make, SOAPY_SDR_ABI_VERSION);
